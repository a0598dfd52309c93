# For linux/amd64 and linux/arm64. See docs/deployment.md.

FROM rust:1-slim-bookworm AS rust

FROM python:3.11-bookworm AS build
# pyaga8 has no wheel for ARM, where pip builds it with Rust.
COPY --from=rust /usr/local/cargo /usr/local/cargo
COPY --from=rust /usr/local/rustup /usr/local/rustup
ENV CARGO_HOME=/usr/local/cargo RUSTUP_HOME=/usr/local/rustup PATH=/usr/local/cargo/bin:$PATH
WORKDIR /src
COPY requirements/runtime.lock ./
# The lock leaves pyaga8 out on ARM. Without its marker it is installed everywhere.
RUN sed -i '/^pyaga8==/s/;.*\\$/\\/' runtime.lock \
    && python -m venv /opt/edge-mlu \
    && /opt/edge-mlu/bin/pip install --no-cache-dir --require-hashes -r runtime.lock
COPY pyproject.toml README.md ./
COPY edge_mlu edge_mlu
COPY simulators simulators
RUN /opt/edge-mlu/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
RUN groupadd --gid 10001 edge-mlu \
    && useradd --uid 10001 --gid 10001 --no-log-init --home-dir /var/lib/edge-mlu edge-mlu \
    && install -d -o 10001 -g 10001 -m 750 /var/lib/edge-mlu
COPY --from=build /opt/edge-mlu /opt/edge-mlu
ENV PATH=/opt/edge-mlu/bin:$PATH EDGE_MLU_HEALTH_URL=http://127.0.0.1:9464/healthz
USER 10001:10001
WORKDIR /var/lib/edge-mlu
VOLUME /var/lib/edge-mlu
EXPOSE 4840 5502 9464
# A start reads the whole store once, which takes a while on a slow card.
HEALTHCHECK --interval=15s --timeout=10s --start-period=5m \
    CMD ["python", "-c", "import os, urllib.request as web; web.build_opener(web.ProxyHandler({})).open(os.environ['EDGE_MLU_HEALTH_URL'], timeout=5)"]
ENTRYPOINT ["edge-mlu"]
# A container without its volume then holds its totals back. A new station needs `commission` once.
CMD ["run", "/etc/edge-mlu/station.toml", "--expect-store"]
