// Ann locks a book and goes home. The lock outlasts her session, and she takes it up again in the next one.
import { connect } from "orrery";

async function openBook(transaction) {
  return (await transaction.getResource("/demo/city.library")).contents[0].books[1];
}

const evening = await connect(undefined, { user: "ann" });
const started = await evening.openTransaction();
const area = await started.locks.enableDurability();
await started.locks.lock(await openBook(started));
await evening.close();

const bob = await connect(undefined, { user: "bob" });
const attempt = await bob.openTransaction();
(await openBook(attempt)).pages = 1;
await attempt.commit().catch((error) => console.log(`Bob's commit: ${error.code}`));
await bob.close();

const morning = await connect(undefined, { user: "ann" });
const resumed = await morning.locks.openTransaction(area);
const book = await openBook(resumed);
book.pages = 480;
await resumed.commit({ comment: "Correct the page count" });
console.log(`Ann's commit: ${book.pages} pages, ${resumed.locks.held.length} locks left`);
await resumed.locks.disableDurability();
await morning.close();
