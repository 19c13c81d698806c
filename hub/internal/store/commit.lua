-- Tests a batch's checks and, if all hold, performs its commands.
--
-- KEYS[1]   the writer's key, which holds the number of its last batch
-- KEYS[2…]  every other key that is used, declared for Cluster
-- ARGV[1]   the batch's number
-- ARGV[2]   the key of the track records
-- ARGV[3]   how many checks follow, each: kind, key, field, value
-- then      how many track rows follow, each: field, time, letter, how many letters to keep
-- then      commands to the end, each: word count, words
--
-- Returns two numbers for each check that failed: which it is, and the time or count that it found.
-- commit_embedded.go does the same for the embedded store.

local batch, track, remember = ARGV[1], ARGV[2], '3600000'

-- A client repeats a script whose reply was lost. That must not look like a conflict.
local done = redis.call('GET', KEYS[1])
if done and tonumber(done) >= tonumber(batch) then
  redis.call('SET', KEYS[1], done, 'PX', remember) -- gives a WAIT on this connection a write to wait for
  return {}
end

local at, failed, now = 4, {}, nil
for i = 1, tonumber(ARGV[3]) do
  local kind, want, holds, found = ARGV[at], ARGV[at + 3], false, 0
  if kind == 'before' then
    if not now then
      local time = redis.call('TIME')
      now = tonumber(time[1]) * 1000 + math.floor(tonumber(time[2]) / 1000)
    end
    holds, found = now < tonumber(want), now
  elseif kind == 'items' then
    local from, to = string.match(ARGV[at + 2], '(%d+) (%d+)')
    holds = redis.sha1hex(table.concat(redis.call('LRANGE', ARGV[at + 1], from, to), '\n')) == want
  else
    local value = redis.call('HGET', ARGV[at + 1], ARGV[at + 2])
    if kind == 'stamp' then
      holds = string.sub(value or '', 1, 16) == want
    elseif kind == 'present' then
      holds = value ~= false
    else
      found = tonumber(value or '0')
      holds = found <= tonumber(want)
    end
  end
  if not holds then
    failed[#failed + 1] = i
    failed[#failed + 1] = found
  end
  at = at + 4
end
if #failed > 0 then
  return failed
end

-- Track records grow here, or identical calls decided at once would all conflict.
local records, place = {}, {}
for _ = 1, tonumber(ARGV[at]) do
  local field = ARGV[at + 1]
  if not place[field] then
    records[#records + 1] = field
    records[#records + 1] = redis.call('HGET', track, field) or ':'
    place[field] = #records
  end
  local old = records[place[field]]
  local letters = string.sub(old, string.find(old, ':', 1, true) + 1) .. ARGV[at + 3]
  records[place[field]] = ARGV[at + 2] .. ':' .. string.sub(letters, -tonumber(ARGV[at + 4]))
  at = at + 4
end

-- A script is not rolled back, so an ACL that has changed must not stop it halfway.
-- Redis has checked the keys, so the first SET, of which each new request has one, stands for all.
local first, checked = at + 1, {PUBLISH = true}
at = first
while at <= #ARGV do
  local name, last = ARGV[at + 1], at + tonumber(ARGV[at])
  if not checked[name] and not redis.acl_check_cmd(unpack(ARGV, at + 1, math.min(last, at + 4))) then
    return redis.error_reply("NOPERM the Redis user's ACL forbids " .. name .. ' on ' .. ARGV[at + 2])
  end
  checked.SET = checked.SET or name == 'SET'
  at = last + 1
end
if not redis.acl_check_cmd('SET', KEYS[1], batch) then
  return redis.error_reply("NOPERM the Redis user's ACL forbids SET on " .. KEYS[1])
end

if #records > 0 then
  redis.call('HSET', track, unpack(records))
end
redis.call('SET', KEYS[1], batch, 'PX', remember)
at = first
while at <= #ARGV do
  local last = at + tonumber(ARGV[at])
  -- A wake-up is only a hint, and its failure must not make a stored write look refused.
  local call = ARGV[at + 1] == 'PUBLISH' and redis.pcall or redis.call
  call(unpack(ARGV, at + 1, last))
  at = last + 1
end
return {}
