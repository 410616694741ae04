"""Imports a project, changes one text in it and exports it, with nothing but grpcio and the code generated from proto/.

protoc -Iproto --plugin=protoc-gen-grpc=$(which grpc_python_plugin) --python_out=. --grpc_out=. proto/orrery/v1/*.proto
PYTHONPATH=. python3 examples/python/client.py 127.0.0.1:7436 examples/library exported/ Book title Frankenstein Prometheus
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

server, project, out, class_name, feature, old, new = sys.argv[1:]
channel = grpc.insecure_channel(server)
files, repository = FileServiceStub(channel), RepositoryServiceStub(channel)

# Import a folder with its metamodels. An upload of up to 64 MiB fits in one message.
folder = "/" + Path(project).resolve().name
upload = ImportRequest(options={"to": folder}, last=True)
for path in filter(Path.is_file, Path(project).rglob("*")):
    pieces = upload.metamodels if path.suffix == ".ecore" else upload.files
    pieces.add(path=path.relative_to(project).as_posix(), data=path.read_bytes())
imported = files.Import(iter([upload]))
print("imported", imported.objects, "objects")

# Find the object. Parameters keep a value from being read as a part of the condition.
query = QueryRequest(class_name=class_name, text=f"self.path() in paths && self.{feature} == old", parameters=[
    {"name": "paths", "list": True, "values": [{"text": path} for path in imported.resources]},
    {"name": "old", "values": [{"text": old}]},
])
[found] = [each for response in QueryServiceStub(channel).Query(query) for each in response.page.ids]

# Lock it, change it, and let the commit free the lock.
me = {"session": uuid4().hex}
grant = LockServiceStub(channel).Lock(LockRequest(owner=me, type="LOCK_TYPE_WRITE", ids=[found], timeout_ms=5000))
changed = repository.Commit(CommitRequest(
    request_id=uuid4().hex,
    changes=[{"id": found, "deltas": [{"feature_name": feature, "value": {"text": new}}]}],
    locks={"owner": me, "held_at": grant.position, "release": True},
))

# Read it. Its containers come with it.
for page in repository.Load(LoadRequest(ids=[found], names=True)):
    for revision in page.revisions:
        if revision.id == found:
            values = {each.feature_name: each.values for each in revision.features}
            print("read", values[feature][0].text)

# Export the folder. A large file arrives in several pieces.
for response in files.Export(ExportRequest(path=folder)):
    for piece in response.files:
        path = Path(out, piece.path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab" if piece.offset else "wb") as file:
            file.write(piece.data)

# Follow events. Without `until` this goes on for ever. `from` is a keyword of Python.
for response in repository.Subscribe(SubscribeRequest(**{"from": imported.position, "until": changed.position})):
    for event in response.events:
        print("event", event.position, event.WhichOneof("body"))
