import { lineHeight, textWidth } from "../scene/labels.js";
import type { Label } from "../scene/scene.js";
import { textElement } from "./markup.js";

const ALIGNMENTS = {
  left: { anchor: undefined, fraction: 0 },
  centre: { anchor: "middle", fraction: 0.5 },
  right: { anchor: "end", fraction: 1 },
};

export function drawLabel({ box, lines, font, align }: Label): string[] {
  const { anchor, fraction } = ALIGNMENTS[align];
  return lines.map((line, index) => {
    const attributes = {
      x: box.x + box.width * fraction,
      y: box.y + index * lineHeight(font) + font.size * 0.95,
      fill: font.colour,
      "font-size": font.size,
      "font-weight": font.bold ? "bold" : undefined,
      "font-style": font.italic ? "italic" : undefined,
      "text-anchor": anchor,
      // The viewer may have only a wider font, which would otherwise overflow the shapes.
      textLength: line.length > 2 ? textWidth(line, font) : undefined,
      lengthAdjust: line.length > 2 ? "spacingAndGlyphs" : undefined,
    };
    return textElement("text", attributes, line);
  });
}
