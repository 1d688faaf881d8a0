# Nothing is saved: the master queues again whatever Redis forgets.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: scenopt-redis
spec:
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: scenopt-redis }
  template:
    metadata:
      labels: { app: scenopt-redis }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, runAsGroup: 10001 }
      containers:
        - name: redis
          image: redis:8-alpine
          command: [redis-server, --save, "", --requirepass, $(REDIS_PASSWORD)]
          workingDir: /tmp
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: scenopt, key: redis-password }
          ports:
            - containerPort: 6379
          readinessProbe:
            tcpSocket: { port: 6379 }
          resources:
            requests: { cpu: 100m, memory: 128Mi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: scenopt-redis
spec:
  selector: { app: scenopt-redis }
  ports:
    - port: 6379
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: scenopt-redis
spec:
  podSelector:
    matchLabels: { app: scenopt-redis }
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - { key: app, operator: In, values: [scenopt-master, scenopt-worker] }
