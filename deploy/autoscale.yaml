# Scales the workers on backlog. Prometheus must scrape the master's /metrics, and an adapter such
# as prometheus-adapter must offer `scenopt_wanted_slots` as an external metric.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: scenopt-worker
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: scenopt-worker }
  minReplicas: 1
  maxReplicas: 64
  metrics:
    - type: External
      external:
        metric: { name: scenopt_wanted_slots }
        # One pod for each slot that the backlog could keep busy.
        target: { type: AverageValue, averageValue: "1" }
  behavior:
    scaleDown:
      # A pod that is removed hands back its run, so do not follow every dip between batches.
      stabilizationWindowSeconds: 600
