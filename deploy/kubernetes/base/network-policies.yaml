# Nothing reaches a service but what these allow. The services reach each other through NATS.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: orrery-metrics
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: orrery }
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: monitoring }
      ports:
        - { port: metrics }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: orrery-clients
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: session }
  policyTypes: [Ingress]
  ingress:
    - ports:
        - { port: grpc }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: orrery-browsers
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: explorer }
  policyTypes: [Ingress]
  ingress:
    - ports:
        - { port: http }
