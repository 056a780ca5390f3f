# From the checkout: docker build -f deploy/Dockerfile -t sunsoak .
FROM python:3.13-slim
COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src \
    && rm -r /src \
    && useradd --system --create-home --groups dialout sunsoak \
    && install -d -o sunsoak /station /station/data
USER sunsoak
WORKDIR /station
VOLUME /station/data
EXPOSE 8750
ENTRYPOINT ["sunsoak"]
CMD ["serve"]
