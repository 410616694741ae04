apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: nats
spec:
  replicas: 3
  serviceName: nats-nodes
  # No node is ready before it has met the others.
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app.kubernetes.io/name: nats }
  template:
    metadata:
      labels: { app.kubernetes.io/name: nats }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: nats }
      containers:
        - name: nats
          image: nats:2.14-alpine
          args: [--config, /etc/nats/nats.conf]
          env:
            - name: POD_NAME
              valueFrom: { fieldRef: { fieldPath: metadata.name } }
            - name: NATS_ORRERY_PASSWORD
              valueFrom: { secretKeyRef: { name: orrery, key: NATS_ORRERY_PASSWORD } }
            - name: NATS_SUBSCRIBER_PASSWORD
              valueFrom: { secretKeyRef: { name: orrery, key: NATS_SUBSCRIBER_PASSWORD } }
            - name: NATS_ROUTE_PASSWORD
              valueFrom: { secretKeyRef: { name: orrery, key: NATS_ROUTE_PASSWORD } }
            - { name: NATS_ROUTE_0, value: "nats://route:$(NATS_ROUTE_PASSWORD)@nats-0.nats-nodes:6222" }
            - { name: NATS_ROUTE_1, value: "nats://route:$(NATS_ROUTE_PASSWORD)@nats-1.nats-nodes:6222" }
            - { name: NATS_ROUTE_2, value: "nats://route:$(NATS_ROUTE_PASSWORD)@nats-2.nats-nodes:6222" }
          ports:
            - { name: clients, containerPort: 4222 }
            - { name: routes, containerPort: 6222 }
            - { name: monitor, containerPort: 8222 }
          readinessProbe:
            httpGet: { path: "/healthz?js-server-only=true", port: monitor }
            periodSeconds: 2
          livenessProbe:
            httpGet: { path: "/healthz?js-enabled-only=true", port: monitor }
            failureThreshold: 6
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { cpu: "2", memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /etc/nats, readOnly: true }
            - { name: data, mountPath: /data }
      volumes:
        - name: config
          configMap: { name: nats }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        resources: { requests: { storage: 20Gi } }
---
apiVersion: v1
kind: Service
metadata:
  name: nats
spec:
  selector: { app.kubernetes.io/name: nats }
  ports:
    - { name: clients, port: 4222, targetPort: clients }
---
apiVersion: v1
kind: Service
metadata:
  name: nats-nodes
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: nats }
  ports:
    - { name: routes, port: 6222, targetPort: routes }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: nats
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: nats }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: nats
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: nats }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: orrery }
            matchExpressions:
              - { key: app.kubernetes.io/component, operator: NotIn, values: [explorer] }
        # Outside subscribers.
        - namespaceSelector:
            matchLabels: { orrery-subscriber: "true" }
      ports:
        - { port: clients }
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: nats }
      ports:
        - { port: routes }
