apiVersion: apps/v1
kind: Deployment
metadata:
  name: orrery-revision-store
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: revision-store }
  template:
    metadata:
      labels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: revision-store }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      automountServiceAccountToken: false
      # A link to the Service "orrery" would set ORRERY_PORT.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: revision-store }
      containers:
        - name: revision-store
          image: orrery
          args: [serve, revision-store]
          envFrom:
            - configMapRef: { name: orrery }
          env:
            - { name: NODE_OPTIONS, value: --max-old-space-size=3584 }
            - { name: ORRERY_NATS_URL_FILE, value: /run/secrets/orrery/ORRERY_NATS_URL }
            - { name: ORRERY_POSTGRES_URL_FILE, value: /run/secrets/orrery/ORRERY_POSTGRES_URL }
          ports:
            - { name: metrics, containerPort: 9464 }
          readinessProbe:
            httpGet: { path: /readyz, port: metrics }
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: metrics }
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { cpu: "2", memory: 5Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: secrets, mountPath: /run/secrets/orrery, readOnly: true }
      volumes:
        - name: secrets
          secret:
            secretName: orrery
            defaultMode: 288 # 0440
            items:
              - { key: ORRERY_NATS_URL, path: ORRERY_NATS_URL }
              - { key: ORRERY_POSTGRES_URL, path: ORRERY_POSTGRES_URL }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: orrery-revision-store
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: revision-store }
