apiVersion: apps/v1
kind: Deployment
metadata:
  name: scenopt-worker
spec:
  replicas: 2
  selector:
    matchLabels: { app: scenopt-worker }
  template:
    metadata:
      labels: { app: scenopt-worker }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The pod's pause process then collects what simulations leave behind.
      shareProcessNamespace: true
      terminationGracePeriodSeconds: 90
      securityContext: { runAsNonRoot: true, runAsUser: 10001, runAsGroup: 10001, fsGroup: 10001 }
      containers:
        - name: worker
          image: scenopt:0.2.0
          command: [scenopt, worker, --processes, "1"]
          env:
            - { name: SCENOPT_URL, value: "http://scenopt-master:8000" }
            - { name: SCENOPT_PROXY, value: none }
            - { name: SCENOPT_REDIS_URL, value: "redis://scenopt-redis:6379" }
            - { name: SCENOPT_CACHE_DIR, value: /cache }
            - { name: SCENOPT_ALIVE_FILE, value: /cache/alive }
            - { name: SCENOPT_GRACE_SECONDS, value: "60" }
            - name: SCENOPT_REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: scenopt, key: redis-password }
            - name: SCENOPT_WORKER_TOKEN
              valueFrom:
                secretKeyRef: { name: scenopt, key: worker-token }
          volumeMounts:
            - { name: cache, mountPath: /cache }
          readinessProbe:
            exec:
              command: [sh, -c, 'test -n "$(find /cache/alive -mmin -1)"']
          resources:
            requests: { cpu: "1", memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
      volumes:
        - name: cache
          emptyDir: {}
