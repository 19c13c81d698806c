-- One step of a request's life, with the writes that the hub makes for it and none of its thinking.
--
-- KEYS  requests, args, pending, deadlines, counts, journal, evaluations, history, track, the pending key
-- ARGV  the step (0 create, 1 decide, later ones claim and report), the id, text of a record's size

local step, id, text = ARGV[1], ARGV[2], ARGV[3]
if (redis.call('HGET', KEYS[1], id) == false) ~= (step == '0') then
  return redis.error_reply('conflict')
end
redis.call('HSET', KEYS[1], id, text)
redis.call('RPUSH', KEYS[6], text)
if step == '0' then
  redis.call('HSET', KEYS[2], id, id)
  redis.call('ZADD', KEYS[3], 0, id)
  redis.call('ZADD', KEYS[4], 1, id)
  redis.call('HINCRBY', KEYS[5], 'pending', 1)
  redis.call('RPUSH', KEYS[7], id)
  redis.call('SET', KEYS[10], '', 'PX', 60000)
elseif step == '1' then
  redis.call('ZREM', KEYS[3], id)
  redis.call('ZREM', KEYS[4], id)
  redis.call('HINCRBY', KEYS[5], 'pending', -1)
  redis.call('RPUSH', KEYS[8], id)
  redis.call('HSET', KEYS[9], id, 'A')
  redis.call('DEL', KEYS[10])
end
return redis.call('PUBLISH', 'signoff-bench', id)
