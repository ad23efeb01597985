# Traefik's dynamic configuration, for its file provider. It expects an entry point called websecure.
http:
  routers:
    site:
      rule: PathPrefix(`/market`)
      entryPoints: [websecure]
      middlewares: [prefixes]
      service: site
      tls: {}
    desk:
      rule: PathPrefix(`/desk`)
      entryPoints: [websecure]
      middlewares: [prefixes]
      service: desk
      tls: {}
  middlewares:
    prefixes:
      stripPrefix: # it also sets X-Forwarded-Prefix
        prefixes: [/market, /desk]
  services:
    site:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:8000
        healthCheck:
          path: /livez
          interval: 10s
    desk:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:8001
