version: v2
modules:
  - path: proto
lint:
  use:
    - STANDARD
  # The streaming forms of a call take and give the messages of its plain form.
  ignore_only:
    RPC_REQUEST_RESPONSE_UNIQUE: [proto/orrery/v1/repository_service.proto]
    RPC_REQUEST_STANDARD_NAME: [proto/orrery/v1/repository_service.proto]
    RPC_RESPONSE_STANDARD_NAME: [proto/orrery/v1/repository_service.proto]
