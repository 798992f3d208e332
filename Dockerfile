FROM python:3.11-slim

# WeasyPrint typesets reports with these.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core \
    && rm -r /var/lib/apt/lists/*

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt "/source[pdf]" \
    && rm -r /source \
    && useradd --uid 10001 --create-home seqtrial \
    && install --directory --owner seqtrial /data

USER 10001
WORKDIR /data
# The installed package is read-only to this user, so the caches go in its home.
ENV NUMBA_CACHE_DIR=/home/seqtrial/numba MPLCONFIGDIR=/home/seqtrial/matplotlib
# Compile now, so that a container starts quickly on a processor of the same kind.
RUN python -c "import app.main, app.planning.study"

VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=180s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]
ENTRYPOINT ["seqtrial"]
CMD ["serve", "--host", "0.0.0.0"]
