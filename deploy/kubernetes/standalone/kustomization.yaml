# The services with a three-node NATS cluster and one PostgreSQL server of their own.
# deploy/make-secrets.sh deploy/kubernetes/standalone && kubectl apply -k deploy/kubernetes/standalone
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: orrery
resources:
  - namespace.yaml
  - ../base
  - nats.yaml
  - postgres.yaml
configMapGenerator:
  - name: nats
    files: [nats.conf, nats-accounts.conf]
secretGenerator:
  - name: orrery
    envs: [.env]
  - name: orrery-tls
    type: kubernetes.io/tls
    files: [tls.crt, tls.key, ca.crt=tls.crt]
