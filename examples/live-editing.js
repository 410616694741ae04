// Two users edit one book at the same time, and a third watches.
import { connect } from "orrery";

const PATH = "/demo/city.library";
const [ann, bob, watcher] = await Promise.all(["ann", "bob", "watcher"].map((user) => connect(undefined, { user })));
const firstBook = async (view) => (await view.getResource(PATH)).contents[0].books[0];

const view = await watcher.openView();
const watched = await firstBook(view);
view.on("change", ({ feature, oldValue, newValue }) => console.log(`${feature}: ${oldValue} -> ${newValue}`));

const [annsWork, bobsWork] = [await ann.openTransaction(), await bob.openTransaction()];
(await firstBook(annsWork)).pages += 8;
(await firstBook(bobsWork)).title += ", revised";

// They changed different features, so neither is in conflict.
await annsWork.commit({ comment: "Count the preface" });
const { position } = await bobsWork.commit({ comment: "Name the edition" });

await view.waitFor(position);
console.log(`${watched.title} has ${watched.pages} pages`);

await Promise.all([ann.close(), bob.close(), watcher.close()]);
