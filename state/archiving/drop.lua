#!lua
-- Confirms a move to the archive, and drops from Redis each of its values that has not changed since it was read.
--
-- KEYS[1] is the meta hash. ARGV is the move's ticket, the new record of moves, the outbox's key (0 for none) and the
-- last position to trim, and then for each value: the index of its key, its name, and the value.

if redis.call('HGET', KEYS[1], 'moving') ~= ARGV[1] then return 0 end
redis.call('HSET', KEYS[1], 'archived', ARGV[2], 'moving', '')

if ARGV[3] ~= '0' then
  redis.call('XTRIM', KEYS[tonumber(ARGV[3])], 'MINID', string.format('%d-0', tonumber(ARGV[4]) + 1))
  redis.call('HSET', KEYS[1], 'trimmed', ARGV[4])
end

for at = 5, #ARGV, 3 do
  local key, name, value = KEYS[tonumber(ARGV[at])], ARGV[at + 1], ARGV[at + 2]
  if redis.call('TYPE', key).ok == 'zset' then
    if tonumber(redis.call('ZSCORE', key, name) or -1) == tonumber(value) then redis.call('ZREM', key, name) end
  elseif redis.call('HGET', key, name) == value then
    redis.call('HDEL', key, name)
  end
end
return 1
