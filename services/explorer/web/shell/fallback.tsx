import { Component, type ReactNode } from "react";
import { messageOf } from "../state/http.js";
import { Button } from "../parts/button.js";
import { Empty } from "../parts/states.js";

/** A screen that fails to draw does not take the rest of the page with it. */
export class Fallback extends Component<{ children: ReactNode }, { problem?: string | undefined }> {
  override state: { problem?: string | undefined } = {};

  static getDerivedStateFromError(error: unknown): { problem: string } {
    return { problem: messageOf(error) };
  }

  override render(): ReactNode {
    if (this.state.problem === undefined) return this.props.children;
    return (
      <Empty icon="warning" title="This cannot be shown">
        <p role="alert">{this.state.problem}</p>
        <p>Your edits are safe. Go back to what you saw before, and try again.</p>
        <Button action={() => this.setState({ problem: undefined })}>Try again</Button>
      </Empty>
    );
  }
}
