# It saves nothing and needs no volume: a run's state is in the bucket.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fleetrel-redis
spec:
  replicas: 1
  selector:
    matchLabels: { app: fleetrel, role: redis }
  template:
    metadata:
      labels: { app: fleetrel, role: redis }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: redis
          image: redis:8-alpine
          command: [sh, -c, 'exec redis-server --save "" --requirepass "$REDIS_PASSWORD"']
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: fleetrel, key: REDIS_PASSWORD }
          ports:
            - { name: redis, containerPort: 6379 }
          readinessProbe:
            tcpSocket: { port: redis }
          resources:
            requests: { cpu: 50m, memory: 64Mi }
            limits: { memory: 256Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: fleetrel-redis
spec:
  selector: { app: fleetrel, role: redis }
  ports:
    - { name: redis, port: 6379 }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: fleetrel-redis
spec:
  podSelector:
    matchLabels: { app: fleetrel, role: redis }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { app: fleetrel }
