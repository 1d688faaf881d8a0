# One image for the master and the workers. Build it from the repository's root:
#   docker build -f deploy/Dockerfile -t scenopt .
FROM python:3.13-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/scenopt \
    && /opt/scenopt/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.13-slim
# Further Debian packages that your simulations need, such as default-jre-headless.
ARG PACKAGES=""
# The six libraries are those that the `sumo` example's wheel needs and does not hold.
# The base image has no compiled standard library, and the user below could not write one.
# hadolint ignore=DL3008,SC2086
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        libatomic1 libexpat1 libgl1 libx11-6 libxext6 libxrender1 $PACKAGES \
    && rm -rf /var/lib/apt/lists/* \
    && python -m compileall -q -x '/(site-packages|tests?)/' /usr/local/lib/python3.13
COPY --from=build /opt/scenopt /opt/scenopt
# A new volume takes its owner from the folder that it is mounted on.
RUN groupadd --gid 10001 scenopt \
    && useradd --no-log-init --uid 10001 --gid 10001 --create-home scenopt \
    && install -d -o scenopt -g scenopt -m 700 /data /secrets /cache
ENV PATH="/opt/scenopt/bin:$PATH" \
    PYTHONUNBUFFERED=1 \
    SCENOPT_DATA_DIR=/data \
    SCENOPT_CACHE_DIR=/cache
USER 10001:10001
WORKDIR /home/scenopt
EXPOSE 8000
CMD ["scenopt", "master", "--host", "0.0.0.0"]
