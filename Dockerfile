ARG BUILDER_IMAGE=rust:1.95-slim-bookworm
ARG RUNTIME_IMAGE=scratch

FROM ${BUILDER_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked \
    && install -D "${CARGO_TARGET_DIR:-target}/release/sbetc" /out/usr/local/bin/sbetc
# Besides the binary, the image needs only the libraries it links and the public root certificates.
RUN cp --parents --dereference $(ldd /out/usr/local/bin/sbetc | grep -o '/[^ ]*') \
        /etc/ssl/certs/ca-certificates.crt /out \
    && mkdir -p /volume/data

FROM ${RUNTIME_IMAGE}
COPY --from=build /out /
COPY --from=build --chown=65532:65532 /volume /
USER 65532:65532
WORKDIR /data
VOLUME /data
ENV SBETC_LISTEN=0.0.0.0:8080 SBETC_STORE=/data/sbetc.db
EXPOSE 8080
HEALTHCHECK --interval=5s --timeout=5s --start-period=60s CMD ["sbetc", "health"]
ENTRYPOINT ["sbetc"]
CMD ["serve", "--demo"]
