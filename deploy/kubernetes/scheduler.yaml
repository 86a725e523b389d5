# A second replica stands by, and takes a night over if the first dies.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetrel-scheduler
spec:
  replicas: 1
  selector:
    matchLabels: { app: fleetrel, role: scheduler }
  template:
    metadata:
      labels: { app: fleetrel, role: scheduler }
      # For a Prometheus that finds pods by their annotations. With the Prometheus Operator, see operator/ instead.
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9100", prometheus.io/path: /metrics }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      terminationGracePeriodSeconds: 60
      containers:
        - name: scheduler
          image: fleetrel:0.2.0
          args: [schedule, /etc/fleetrel/fleet.toml]
          envFrom:
            - configMapRef: { name: fleetrel }
            - secretRef: { name: fleetrel }
          env:
            - { name: FLEETREL_METRICS_FILE, value: /metrics/fleetrel.prom }
          resources:
            requests: { cpu: 250m, memory: 1Gi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: fleet, mountPath: /etc/fleetrel, readOnly: true }
            - { name: metrics, mountPath: /metrics }
            - { name: tmp, mountPath: /tmp }
        - name: metrics
          image: prom/node-exporter:v1.8.2
          args: [--collector.disable-defaults, --collector.textfile, --collector.textfile.directory=/metrics]
          ports:
            - { name: metrics, containerPort: 9100 }
          resources:
            requests: { cpu: 10m, memory: 32Mi }
            limits: { memory: 64Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: metrics, mountPath: /metrics, readOnly: true }
      volumes:
        - { name: fleet, configMap: { name: fleetrel-fleet } }
        - { name: metrics, emptyDir: {} }
        - { name: tmp, emptyDir: {} }
