-- Shares the cache, and every cache.clear, with the other hosts that run this file.
net.listen('127.0.0.1', 5053)
cache.size = 100 * MB

-- The environment keeps the secret out of this file. Give every host the same BOWLINE_SECRET,
-- made with: openssl rand -hex 32
if env.BOWLINE_REDIS then
    cache.cluster(env.BOWLINE_REDIS, {secret = env.BOWLINE_SECRET})
else
    cache.cluster('redis://127.0.0.1:6379')
end
