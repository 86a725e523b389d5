apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetrel-worker
spec:
  replicas: 4
  selector:
    matchLabels: { app: fleetrel, role: worker }
  template:
    metadata:
      labels: { app: fleetrel, role: worker }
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
        - name: worker
          image: fleetrel:0.2.0
          args: [worker, --store, $(FLEETREL_OUT), --inputs, $(FLEETREL_INPUTS), --concurrency, "1"]
          envFrom:
            - configMapRef: { name: fleetrel }
            - secretRef: { name: fleetrel }
          env:
            - { name: POLARS_MAX_THREADS, value: "1" }
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: tmp, emptyDir: {} }
