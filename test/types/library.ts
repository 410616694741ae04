import { definePackage } from "orrery";

export const library = definePackage({
  uri: "urn:test:library",
  name: "lib",
  enums: { Genre: ["Novel", "Mystery"] },
  classes: {
    Named: { abstract: true, features: { name: { type: "string", required: true } } },
    Dated: { abstract: true, features: { since: "date" } },
    Library: {
      extends: ["Named", "Dated"],
      features: {
        books: { type: "Book[]", contains: true, opposite: "library" },
        writers: { type: "Writer[]", contains: true },
      },
    },
    Book: {
      features: {
        title: "string",
        pages: { type: "int", default: 100 },
        rating: { type: "double", optional: true },
        copies: "long",
        genre: { type: "Genre", default: "Mystery" },
        language: { type: "string", default: "en" },
        tags: "string[]",
        library: "Library",
        author: { type: "Writer", opposite: "books" },
        related: "Book[]",
        about: "object",
        cover: "largeBinary",
      },
    },
    Writer: { extends: ["Named"], features: { books: "Book[]" } },
    Reader: { extends: ["Named"] },
    Critic: { extends: ["Named"] },
    Stamp: {},
  },
});

export const lending = definePackage({
  uri: "urn:test:lending",
  name: "lending",
  classes: {
    Loan: {
      extends: [library.types.Dated],
      features: { book: library.types.Book, wishes: { type: library.types.Book, many: true } },
    },
    Reader: { features: { card: { type: "string", id: true } } },
  },
});
