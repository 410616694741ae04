apiVersion: apps/v1
kind: Deployment
metadata:
  name: orrery-explorer
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  selector:
    matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: explorer }
  template:
    metadata:
      labels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: explorer }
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
            matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: explorer }
      containers:
        - name: explorer
          image: orrery
          args: [serve, explorer]
          envFrom:
            - configMapRef: { name: orrery }
          env:
            - { name: NODE_OPTIONS, value: --max-old-space-size=768 }
            - { name: ORRERY_EXPLORER_PORT, value: "7437" }
            - { name: ORRERY_DRAIN_SECONDS, value: "5" }
            - { name: ORRERY_SERVER_URL, value: "orrerys://orrery:7436" }
            - { name: ORRERY_CA_FILE, value: "/run/secrets/tls/ca.crt" }
          ports:
            - { name: http, containerPort: 7437 }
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
            requests: { cpu: 100m, memory: 192Mi }
            limits: { cpu: "2", memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tls, mountPath: /run/secrets/tls, readOnly: true }
            - { name: drafts, mountPath: /tmp }
      volumes:
        - name: tls
          secret:
            secretName: orrery-tls
            items:
              - { key: ca.crt, path: ca.crt }
        - name: drafts
          emptyDir: { sizeLimit: 1Gi }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: orrery-explorer
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: explorer }
---
apiVersion: v1
kind: Service
metadata:
  name: orrery-explorer
spec:
  # A page's transaction lives in one replica.
  sessionAffinity: ClientIP
  selector: { app.kubernetes.io/name: orrery, app.kubernetes.io/component: explorer }
  ports:
    - { name: http, port: 7437, targetPort: http }
