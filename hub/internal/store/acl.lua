-- Tells which commands the caller's ACL forbids. It runs none of them.
--
-- KEYS[1]  a key of the hub's, which only picks the Cluster shard
-- ARGV     commands, each with its words joined by spaces
--
-- Returns the forbidden ones.

local forbidden = {}
for _, command in ipairs(ARGV) do
  local words = {}
  for word in string.gmatch(command, '%S+') do
    words[#words + 1] = word
  end
  if not redis.acl_check_cmd(unpack(words)) then
    forbidden[#forbidden + 1] = command
  end
end
return forbidden
