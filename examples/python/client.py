"""Uses Orrery with nothing but grpcio and the code generated from proto/.

protoc -Iproto --plugin=protoc-gen-grpc=$(which grpc_python_plugin) --python_out=. --grpc_out=. proto/orrery/v1/*.proto
PYTHONPATH=. python3 examples/python/client.py 127.0.0.1:7436
"""
import sys
from uuid import uuid4

import grpc
from orrery.v1 import lock_service_pb2 as locks, query_service_pb2 as queries, repository_service_pb2 as repo
from orrery.v1.lock_service_pb2_grpc import LockServiceStub
from orrery.v1.query_service_pb2_grpc import QueryServiceStub
from orrery.v1.repository_service_pb2_grpc import RepositoryServiceStub

channel = grpc.insecure_channel(sys.argv[1])
repository = RepositoryServiceStub(channel)


def put(feature, **value):
    return {"feature_name": feature, "value": value}


def commit(*changes, **options):
    return repository.Commit(repo.CommitRequest(request_id=uuid4().hex, changes=changes, **options)).position


# Register a package.
planet = {"name": "Planet", "features": [{"name": "name", "type": "EString"}, {"name": "moons", "type": "EInt"}]}
repository.RegisterPackages(repo.RegisterPackagesRequest(packages=[{"ns_uri": "urn:sky", "name": "sky", "classes": [planet]}]))

# Commit the resource /sky with one planet. The client chooses the ids.
in_root = put("$container", entry={"feature_name": "urn:orrery:resource#Folder.nodes", "value": {"object": "root"}})
first = commit(
    {"id": "sky", "kind": "CHANGE_KIND_CREATE", "class_name": "urn:orrery:resource#Resource", "deltas": [put("name", text="sky"), in_root]},
    {"id": "mars", "kind": "CHANGE_KIND_CREATE", "class_name": "Planet", "deltas": [put("name", text="Mars"), put("$resource", object="sky")]},
)

# Lock the planet, change it, and let the commit free the lock.
me = {"session": uuid4().hex}
grant = LockServiceStub(channel).Lock(locks.LockRequest(owner=me, type="LOCK_TYPE_WRITE", ids=["mars"], timeout_ms=5000))
last = commit({"id": "mars", "deltas": [put("moons", integer=2)]}, locks={"owner": me, "held_at": grant.position, "release": True})

# Read.
for page in repository.Load(repo.LoadRequest(paths=["/sky"], depth=-1, names=True)):
    for revision in page.revisions:
        values = {feature.feature_name: feature.values[0] for feature in revision.features}
        if revision.class_name == "urn:sky#Planet":
            print("read", values["name"].text, values["moons"].integer)

# Query.
for response in QueryServiceStub(channel).Query(queries.QueryRequest(class_name="Planet", text="self.moons > 1")):
    for found in response.page.ids:
        print("found", found)

# Follow events. Without `until` this goes on for ever. `from` is a keyword of Python.
for response in repository.Subscribe(repo.SubscribeRequest(**{"from": first, "until": last})):
    for event in response.events:
        print("event", event.position, event.WhichOneof("body"))
