# docker build --file deploy/Dockerfile --tag orrery .
FROM node:22-bookworm-slim AS build
WORKDIR /orrery
COPY . .
# The optional packages are the embedded servers, which only `orrery up` needs.
RUN npm ci --ignore-scripts --no-audit --no-fund \
  && npm run build \
  && npm prune --omit=dev --omit=optional --ignore-scripts --no-audit --no-fund

FROM node:22-bookworm-slim
WORKDIR /orrery
COPY --from=build /orrery/package.json ./
COPY --from=build /orrery/node_modules node_modules
COPY --from=build /orrery/dist dist
COPY --from=build /orrery/proto proto
RUN ln -s /orrery/dist/cli.js /usr/local/bin/orrery
ENV NODE_ENV=production
USER 1000:1000
ENTRYPOINT ["node", "dist/cli.js"]
