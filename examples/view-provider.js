// A URI scheme of one's own: `shelf:/NAME` is the resource /demo/NAME. The code that edits knows nothing of it.
import { connect, ResourceSet, viewProviders } from "orrery";

async function addBook(uri, title) {
  const resources = new ResourceSet();
  const resource = await resources.getResource(uri); // The name of an XMI file would do as well.
  const [library] = resource.contents;
  library.books.push(resource.create("Book", { title }));
  await resources.save({ comment: `Add ${title}` });
  console.log(`${resources.uriOf(resource)} has ${library.books.length} books`);
  await resources.close();
}

const session = await connect();
viewProviders.add({
  pattern: /shelf:\/[\w.-]+/,
  getView: () => session.openTransaction(),
  getViewUri: () => "shelf:/",
  getPath: (uri) => uri.replace("shelf:", "/demo"),
  getResourceUri: (_viewUri, path) => path.replace("/demo", "shelf:"),
});

await addBook("shelf:/city.library", "Solaris");
await session.close();
