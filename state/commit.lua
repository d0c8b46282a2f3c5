#!lua
-- The one commit point. Writes a batch's changes and its offset, or nothing.
--
-- KEYS[1] is the meta hash. ARGV is the owner's token, the offset that it expects, the new offset, and then
-- operations: a command, the index of its key, a count, and that many arguments.

local token, expected, offset = ARGV[1], ARGV[2], ARGV[3]
local meta = redis.call('HMGET', KEYS[1], 'owner', 'offset', 'trimmed')
if meta[1] ~= token then return 'another owner has claimed it, or Redis has lost it' end
if meta[2] == offset and offset ~= expected then return 'ok' end -- The same commit, sent twice.
if meta[2] ~= expected then return 'Redis has gone back to offset ' .. tostring(meta[2]) end

-- A script that fails is not rolled back, so everything that could fail is checked before the first write.
local TYPES = { HSET = 'hash', HSETNX = 'hash', HDEL = 'hash', ZADD = 'zset', RPUSH = 'list', XADD = 'stream' }
local at = 4
while at <= #ARGV do
  local command, key = ARGV[at], KEYS[tonumber(ARGV[at + 1])]
  local found = redis.call('TYPE', key).ok
  if TYPES[command] and found ~= 'none' and found ~= TYPES[command] then
    return key .. ' is a ' .. found .. ', not a ' .. TYPES[command]
  end
  if command == 'XADD' and (meta[3] or 0) + redis.call('XLEN', key) + 1 ~= tonumber(ARGV[at + 3]) then
    return key .. ' does not end where its next item belongs'
  end
  at = at + 3 + tonumber(ARGV[at + 2])
end

at = 4
while at <= #ARGV do
  local command, key = ARGV[at], KEYS[tonumber(ARGV[at + 1])]
  local first, last = at + 3, at + 2 + tonumber(ARGV[at + 2])
  if command == 'XADD' then
    -- The first item's position, then a field, its value and a checksum for each item.
    local position = tonumber(ARGV[first])
    for i = first + 1, last, 3 do
      redis.call('XADD', key, string.format('%d-0', position), ARGV[i], ARGV[i + 1], 'crc', ARGV[i + 2])
      position = position + 1
    end
  elseif command == 'DEL' then
    redis.call('DEL', key)
  else
    -- unpack fails at 8,000 values. The step is even, so that pairs stay together.
    for i = first, last, 2000 do
      redis.call(command, key, unpack(ARGV, i, math.min(i + 1999, last)))
    end
  end
  at = last + 1
end
redis.call('HSET', KEYS[1], 'offset', offset)
return 'ok'
