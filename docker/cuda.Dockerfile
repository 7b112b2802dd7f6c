# docker build -f docker/cuda.Dockerfile -t gpulp-cuda .
# docker run --rm --gpus all -u "$(id -u)" -v "$PWD:/data" -v gpulp-cache:/cache gpulp-cuda doctor
# The cuda12 extra brings the toolkit as wheels, and the container runtime brings the driver.
FROM python:3.13-slim

COPY pyproject.toml README.md LICENSE /src/
COPY gpulp /src/gpulp
RUN python3 -m venv /opt/gpulp && /opt/gpulp/bin/pip install --no-cache-dir "/src[cluster,cuda12]"

RUN useradd --create-home gpulp && install -d -o gpulp /data && install -d -m 1777 /cache
ENV PATH=/opt/gpulp/bin:$PATH XDG_CACHE_HOME=/cache MPLCONFIGDIR=/cache/matplotlib
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility CUPY_CACHE_DIR=/cache/cupy
USER gpulp
WORKDIR /data
ENTRYPOINT ["gpulp"]
CMD ["--help"]
