# From the repository's root: docker build -f deploy/Dockerfile -t fleetrel:0.2.0 .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY . .
# The versions' bounds are in pyproject.toml.
# hadolint ignore=DL3013
RUN python -m venv /opt/fleetrel && /opt/fleetrel/bin/pip install --no-cache-dir ".[notify,postgres,sql]"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --home-dir /var/lib/fleetrel --shell /usr/sbin/nologin fleetrel \
    && install -d -o fleetrel -g fleetrel /var/lib/fleetrel
COPY --from=build /opt/fleetrel /opt/fleetrel
ENV PATH=/opt/fleetrel/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/fleetrel
ENTRYPOINT ["fleetrel"]
CMD ["--help"]
