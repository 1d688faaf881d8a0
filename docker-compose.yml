# docker compose up --build --detach --wait --scale worker=4
# docker compose exec master cat /data/token      (the token for clients and the dashboard)
# docker compose up --detach --no-recreate --scale worker=8
#
# On its first start the master generates every secret. Redis and the workers wait for theirs in
# the `secrets` volume; the users' token stays in `data`, which only the master mounts.
name: scenopt

x-scenopt: &scenopt
  build:
    context: .
    dockerfile: deploy/Dockerfile
    args:
      PACKAGES: ${SCENOPT_PACKAGES:-}
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-cluster: &cluster
  # Docker may hand the host's proxy to containers. Simulations and installers still get it.
  SCENOPT_PROXY: none
  SCENOPT_REDIS_URL: redis://redis:6379
  SCENOPT_REDIS_PASSWORD_FILE: /secrets/redis-password
  SCENOPT_WORKER_TOKEN_FILE: /secrets/worker-token

services:
  master:
    <<: *scenopt
    command: [scenopt, master, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *cluster
      SCENOPT_DATA_DIR: /data
      SCENOPT_TOKEN: ${SCENOPT_TOKEN:-}
    ports:
      - ${SCENOPT_PUBLISH:-127.0.0.1:8000}:8000
    volumes:
      - data:/data
      - secrets:/secrets
    healthcheck:
      test:
        - CMD
        - python
        - -c
        # Unlike urllib, http.client heeds no proxy.
        - |
          import http.client
          master = http.client.HTTPConnection("127.0.0.1", 8000, timeout=3)
          master.request("GET", "/healthz")
          raise SystemExit(master.getresponse().status != 200)
      interval: 10s
      timeout: 5s
      start_period: 30s

  redis:
    image: redis:8-alpine
    user: "10001:10001"
    init: true
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Nothing is saved: the master queues again whatever Redis forgets.
    command:
      - sh
      - -c
      - |
        until [ -s /secrets/redis-password ]; do sleep 1; done
        exec redis-server - <<CONFIG
        port 6379
        save ""
        requirepass $$(cat /secrets/redis-password)
        CONFIG
    working_dir: /tmp
    volumes:
      - secrets:/secrets:ro
    # So that the master's image is the one that gives the new volume its owner.
    depends_on: [master]
    healthcheck:
      test:
        - CMD-SHELL
        - REDISCLI_AUTH=$$(cat /secrets/redis-password) redis-cli -p 6379 ping | grep -q PONG
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *scenopt
    command: [scenopt, worker, --processes, "${SCENOPT_PROCESSES:-1}"]
    environment:
      <<: *cluster
      SCENOPT_URL: http://master:8000
      SCENOPT_CACHE_DIR: /cache
      SCENOPT_ALIVE_FILE: /cache/alive
    volumes:
      - secrets:/secrets:ro
    depends_on: [master, redis]
    scale: 2
    stop_grace_period: 30s
    healthcheck:
      test: [CMD-SHELL, 'test -n "$$(find /cache/alive -mmin -1)"']
      interval: 20s
      timeout: 5s
      start_period: 30s

volumes:
  data:
  secrets:
