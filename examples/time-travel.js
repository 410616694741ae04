// One book as it was after each commit, read through one view and one instance.
import { connect } from "orrery";

const session = await connect();
const tx = await session.openTransaction();
const book = (await tx.getResource("/demo/city.library")).contents[0].books[2];
const commits = [];
for (const pages of [540, 560]) {
  book.pages = pages;
  commits.push(await tx.commit({ comment: `Count ${pages} pages` }));
}

const view = await session.openView({ at: commits[0].position - 1 });
const past = await view.getObject(book);
console.log(`At first: ${past.pages} pages`);

for (const { position, comment } of commits) {
  await view.switchTo({ at: position });
  console.log(`After "${comment}": ${past.pages} pages`);
}

// Going back for good is a new commit, so the history stays.
await tx.revert(commits[0].position - 1);
await tx.commit({ comment: "Undo the counting" });
console.log(`Reverted: ${book.pages} pages`);

await session.close();
