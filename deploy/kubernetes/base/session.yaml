apiVersion: apps/v1
kind: Deployment
metadata:
  name: orrery-session
spec:
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: session }
  template:
    metadata:
      labels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: session }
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
            matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: session }
      containers:
        - name: session
          image: orrery
          args: [serve, session]
          envFrom:
            - configMapRef: { name: orrery }
          env:
            - { name: NODE_OPTIONS, value: --max-old-space-size=1024 }
            - { name: ORRERY_PORT, value: "7436" }
            - { name: ORRERY_DRAIN_SECONDS, value: "5" }
            - { name: ORRERY_NATS_URL_FILE, value: /run/secrets/orrery/ORRERY_NATS_URL }
            - { name: ORRERY_OPERATOR_TOKEN_FILE, value: /run/secrets/orrery/ORRERY_OPERATOR_TOKEN }
            - { name: ORRERY_TLS_CERTIFICATE_FILE, value: /run/secrets/tls/tls.crt }
            - { name: ORRERY_TLS_KEY_FILE, value: /run/secrets/tls/tls.key }
          ports:
            - { name: grpc, containerPort: 7436 }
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
            requests: { cpu: 500m, memory: 256Mi }
            # The server, and two imports or exports of up to 1 GiB each.
            limits: { cpu: "2", memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: secrets, mountPath: /run/secrets/orrery, readOnly: true }
            - { name: tls, mountPath: /run/secrets/tls, readOnly: true }
            - { name: files, mountPath: /tmp }
      volumes:
        # Up to 12 imports or exports are under way, and an export has up to 1 GiB.
        - name: files
          emptyDir: { sizeLimit: 13Gi }
        - name: tls
          secret: { secretName: orrery-tls, defaultMode: 288 }
        - name: secrets
          secret:
            secretName: orrery
            defaultMode: 288 # 0440
            items:
              - { key: ORRERY_NATS_URL, path: ORRERY_NATS_URL }
              - { key: ORRERY_OPERATOR_TOKEN, path: ORRERY_OPERATOR_TOKEN }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: orrery-session
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: session }
---
apiVersion: v1
kind: Service
metadata:
  name: orrery
spec:
  selector: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: session }
  ports:
    - { name: grpc, port: 7436, targetPort: grpc }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: orrery-session
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: orrery-session }
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 70 }
