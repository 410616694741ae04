# The services, for a NATS cluster and a PostgreSQL that you run. They need a Secret "orrery" with the keys
# ORRERY_NATS_URL, ORRERY_POSTGRES_URL and ORRERY_OPERATOR_TOKEN, and a TLS Secret "orrery-tls".
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - revision-store.yaml
  - lock-manager.yaml
  - security.yaml
  - session.yaml
  - explorer.yaml
  - network-policies.yaml
configMapGenerator:
  - name: orrery
    literals:
      - ORRERY_HOST=0.0.0.0
      - ORRERY_METRICS_PORT=9464
      - ORRERY_STREAM_REPLICAS=3
      # What the memory limits of the session service and the revision-store have room for. Raise them together.
      - ORRERY_MAX_COMMIT_MIB=128
      # Where your ingress serves the explorer.
      - ORRERY_EXPLORER_ORIGIN=https://orrery.example.com
images:
  - { name: orrery, newTag: 0.1.0 }
