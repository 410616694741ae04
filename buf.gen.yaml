version: v2
clean: true
# Inside other messages, objects and events stay encoded: see libs/protocol/src/encoded.ts. An `M` option redirects a
# file's imports there, but also skips the file, so each of the two has a run of its own.
plugins:
  - &ts-proto
    local: [node, node_modules/ts-proto/protoc-gen-ts_proto]
    out: libs/protocol/src/generated
    strategy: all
    opt:
      - &options importSuffix=.js,oneof=unions-value,useMapType=true,useJsTypeOverride=true,useExactTypes=false,outputJsonMethods=false,outputServices=generic-definitions,exportCommonSymbols=false,removeEnumPrefix=true,enumsAsLiterals=true
      - Morrery/v1/object.proto=../../../encoded.js
      - Morrery/v1/event.proto=../../../encoded.js
  - <<: *ts-proto
    types: [orrery.v1.Event, orrery.v1.Progress]
    opt:
      - *options
      - Morrery/v1/object.proto=../../../encoded.js
      - Morrery/v1/branch.proto=./orrery/v1/branch.js
      - Morrery/v1/dialect.proto=./orrery/v1/dialect.js
      - Morrery/v1/lock.proto=./orrery/v1/lock.js
      - Morrery/v1/metamodel.proto=./orrery/v1/metamodel.js
      - Morrery/v1/package_version.proto=./orrery/v1/package_version.js
      - Morrery/v1/security.proto=./orrery/v1/security.js
      - Morrery/v1/unit.proto=./orrery/v1/unit.js
      - Morrery/v1/validation.proto=./orrery/v1/validation.js
  - <<: *ts-proto
    types: [orrery.v1.Revision, orrery.v1.ObjectChange]
    opt: [*options]
