# docker build -f docker/cpu.Dockerfile -t gpulp .
# docker run --rm -u "$(id -u)" -v "$PWD:/data" -v gpulp-cache:/cache gpulp demo
FROM python:3.13-slim

COPY pyproject.toml README.md LICENSE /src/
COPY gpulp /src/gpulp
RUN python3 -m venv /opt/gpulp && /opt/gpulp/bin/pip install --no-cache-dir "/src[cluster]"

RUN useradd --create-home gpulp && install -d -o gpulp /data && install -d -m 1777 /cache
ENV PATH=/opt/gpulp/bin:$PATH XDG_CACHE_HOME=/cache MPLCONFIGDIR=/cache/matplotlib
USER gpulp
WORKDIR /data
ENTRYPOINT ["gpulp"]
CMD ["--help"]
