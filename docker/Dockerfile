# Both programs, and what the Compose network needs to make its signals. Build from the top folder:
#   docker build -f docker/Dockerfile -t dasf .
# For Debian 13, add --build-arg BASE=debian:trixie-slim.
ARG BASE=debian:bookworm-slim

FROM $BASE AS runtime
# Of two names, the first is Debian 13's and the second Debian 12's.
RUN apt-get update -qq \
    && apt-get satisfy -y -qq --no-install-recommends libaec0 libexpat1 libgfortran5 libjansson4 \
        libkissfft-float131 libopenblas0-pthread libsystemd0 libyaml-0-2 \
        'libmicrohttpd12t64 | libmicrohttpd12' 'libmsgpack-c2 | libmsgpackc2' \
        'libssl3t64 | libssl3' 'libuv1t64 | libuv1' \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/archives/*.deb /var/cache/apt/*.bin \
    && useradd --system --uid 740 --user-group --home-dir /var/lib/dasf dasf \
    && install -d -o dasf -g dasf /var/lib/dasf /srv/dasf

FROM runtime AS build
RUN apt-get update -qq \
    && apt-get install -y -qq --no-install-recommends gcc libc6-dev meson pkgconf \
        libaec-dev libexpat1-dev libkissfft-dev \
        libjansson-dev liblapacke-dev libmicrohttpd-dev libmsgpack-dev libopenblas-pthread-dev \
        libssl-dev libsystemd-dev libuv1-dev libyaml-dev
COPY . /source
RUN meson setup /build /source -Dtests=disabled --strip && meson install -C /build --quiet

FROM runtime
COPY --from=build /usr/local/bin/dasfd /usr/local/bin/dasfctl /usr/local/bin/
COPY --from=build /usr/local/share/dasf/python /usr/local/share/dasf/python
COPY docker/sensor docker/setup /usr/local/libexec/dasf/
COPY docker/network.yaml /etc/dasf/network.yaml
ENV LANG=C.UTF-8
USER dasf
WORKDIR /var/lib/dasf
EXPOSE 7400/tcp 7400/udp
HEALTHCHECK --interval=5s --timeout=4s --start-period=10s CMD ["dasfctl", "ping"]
CMD ["dasfd"]
