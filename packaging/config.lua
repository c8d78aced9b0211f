-- Bowline's configuration. Try a change with `bowline check FILE`, then run `bowline reload`.
-- As it stands, Bowline resolves from the root servers, validates, and serves only this host.

net.listen('127.0.0.1', 53)
pcall(net.listen, '::1', 53) -- The host may have no IPv6.

-- To serve others too. Clients outside the private ranges are refused until they are allowed.
-- net.listen('0.0.0.0', 53)
-- net.listen('::', 53)
-- net.allow('198.51.100.0/24')

-- The cache is in the run directory, /var/cache/bowline, where the collector expects it.
cache.size = 100 * MB

-- Follow rollovers of the root's key, in a file in the run directory that starts from the built-in keys.
trust_anchors.remove('.')
trust_anchors.add_file('root.keys')

-- To send every query to other resolvers instead.
-- policy.add(policy.all(policy.FORWARD({'192.0.2.1', '192.0.2.2'})))

-- To refresh popular names before they expire, and to outlast an outage on expired answers.
-- modules.load('prefetch')
-- modules.load('serve_stale')

-- To serve /metrics, /health and /ready over HTTP.
-- net.listen('127.0.0.1', 8453, {kind = 'webmgmt'})
