"""Uses Orrery with nothing but grpcio and the code generated from proto/.

protoc -Iproto --plugin=protoc-gen-grpc=$(which grpc_python_plugin) --python_out=. --grpc_out=. proto/orrery/v1/*.proto
PYTHONPATH=. python3 examples/python/client.py 127.0.0.1:7436 exported/
"""
import sys
from pathlib import Path
from uuid import uuid4

import grpc
from orrery.v1.file_service_pb2 import ExportRequest, ImportRequest
from orrery.v1.file_service_pb2_grpc import FileServiceStub
from orrery.v1.lock_service_pb2 import LockRequest
from orrery.v1.lock_service_pb2_grpc import LockServiceStub
from orrery.v1.query_service_pb2 import QueryRequest
from orrery.v1.query_service_pb2_grpc import QueryServiceStub
from orrery.v1.repository_service_pb2 import CommitRequest, LoadRequest, SubscribeRequest
from orrery.v1.repository_service_pb2_grpc import RepositoryServiceStub

channel = grpc.insecure_channel(sys.argv[1])
files, repository = FileServiceStub(channel), RepositoryServiceStub(channel)


def example(name):
    return {"path": name, "data": (Path(__file__).parent.parent / "library" / name).read_bytes()}


# Import a model with its metamodel. An upload of up to 64 MiB fits in one message.
upload = ImportRequest(files=[example("city.library")], metamodels=[example("library.ecore")], options={"to": "/city"}, last=True)
imported = files.Import(iter([upload]))
print("imported", imported.objects, "objects")

# Find a book.
query = QueryRequest(class_name="Book", text="self.path() == '/city/city.library' && self.title == 'Frankenstein'")
[book] = [found for response in QueryServiceStub(channel).Query(query) for found in response.page.ids]

# Lock it, change it, and let the commit free the lock.
me = {"session": uuid4().hex}
grant = LockServiceStub(channel).Lock(LockRequest(owner=me, type="LOCK_TYPE_WRITE", ids=[book], timeout_ms=5000))
changed = repository.Commit(CommitRequest(
    request_id=uuid4().hex,
    changes=[{"id": book, "deltas": [{"feature_name": "pages", "value": {"integer": 288}}]}],
    locks={"owner": me, "held_at": grant.position, "release": True},
))

# Read it. Its containers come with it.
for page in repository.Load(LoadRequest(ids=[book], names=True)):
    for revision in page.revisions:
        if revision.id == book:
            values = {feature.feature_name: feature.values[0] for feature in revision.features}
            print("read", values["title"].text, values["pages"].integer)

# Export the folder. A large file arrives in several pieces.
for response in files.Export(ExportRequest(path="/city")):
    for piece in response.files:
        path = Path(sys.argv[2], piece.path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab" if piece.offset else "wb") as file:
            file.write(piece.data)

# Follow events. Without `until` this goes on for ever. `from` is a keyword of Python.
for response in repository.Subscribe(SubscribeRequest(**{"from": imported.position, "until": changed.position})):
    for event in response.events:
        print("event", event.position, event.WhichOneof("body"))
