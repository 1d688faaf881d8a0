# One replica: a data folder has one master. SQLite needs a block volume, not NFS.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: scenopt-master
spec:
  serviceName: scenopt-master
  replicas: 1
  selector:
    matchLabels: { app: scenopt-master }
  template:
    metadata:
      labels: { app: scenopt-master }
    spec:
      automountServiceAccountToken: false
      # Otherwise the services' addresses would arrive as SCENOPT_* variables.
      enableServiceLinks: false
      securityContext: { runAsNonRoot: true, runAsUser: 10001, runAsGroup: 10001, fsGroup: 10001 }
      containers:
        - name: master
          image: scenopt:0.2.0
          command: [scenopt, master, --host, 0.0.0.0, --port, "8000"]
          env:
            - { name: SCENOPT_DATA_DIR, value: /data }
            - { name: SCENOPT_REDIS_URL, value: "redis://scenopt-redis:6379" }
            - name: SCENOPT_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: scenopt, key: redis-password }
            - name: SCENOPT_WORKER_TOKEN
              valueFrom:
                secretKeyRef: { name: scenopt, key: worker-token }
            - name: SCENOPT_TOKEN
              valueFrom:
                secretKeyRef: { name: scenopt, key: token }
          ports:
            - { name: http, containerPort: 8000 }
          volumeMounts:
            - { name: data, mountPath: /data }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: "1", memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 20Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: scenopt-master
spec:
  selector: { app: scenopt-master }
  # While Redis is away the master is not ready, yet workers must still post what they hold.
  publishNotReadyAddresses: true
  ports:
    - { name: http, port: 8000 }
