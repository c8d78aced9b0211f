# Untested: this image has not been built. The Debian package that it installs is tested.
#
#   docker build -t bowline .
#   docker run -p 127.0.0.1:5053:5053/udp -p 127.0.0.1:5053:5053/tcp -v bowline:/var/cache/bowline bowline

FROM maven:3-eclipse-temurin-25 AS build
COPY . /src
RUN mvn -B -q -f /src/pom.xml -DskipTests -Dlint.skip verify

FROM debian:stable-slim
RUN --mount=from=build,source=/src/app/target,target=/packages \
    dpkg -i /packages/bowline_*.deb \
    && printf '%s\n' "net.listen('0.0.0.0', 5053)" "pcall(net.listen, '::', 5053)" \
      "trust_anchors.remove('.')" "trust_anchors.add_file('root.keys')" >/etc/bowline/config.lua \
    && chown 10053:10053 /var/cache/bowline
USER 10053:10053
WORKDIR /var/cache/bowline
VOLUME /var/cache/bowline
EXPOSE 5053/udp 5053/tcp
ENTRYPOINT ["bowline"]
CMD ["serve", "-n", "-c", "/etc/bowline/config.lua", "/var/cache/bowline"]
