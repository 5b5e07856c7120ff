# From the project's root: docker build -f integrations/docker/Dockerfile -t breakwater .
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY . .
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json /app/LICENSE ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY integrations/docker/config.yaml /etc/breakwater/config.yaml
RUN ln -s /app/dist/cli/main.js /usr/local/bin/breakwater && install -d -o node /var/lib/breakwater
USER node
VOLUME /var/lib/breakwater
EXPOSE 5514/udp 5514/tcp
ENTRYPOINT ["breakwater"]
CMD ["serve", "-c", "/etc/breakwater/config.yaml"]
