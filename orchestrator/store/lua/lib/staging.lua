-- Writing a graph before it counts. A new or retried flow is staged under a draft's name, with an expiry in case
-- its writer dies. Generated tasks are staged in the flow itself, past its count, where nothing looks.
-- include: steps

local DRAFT_SECS = 600

local function graph_keys(id)
  return {
    specs = keys.specs(id), tasks = keys.tasks(id), ids = keys.ids(id),
    promises = keys.promises(id), edges = keys.edges(id),
  }
end

-- `chunk` holds, for each of a graph's hashes, a flat list of fields and values.
function staging.write(id, chunk, is_draft)
  for name, key in pairs(graph_keys(id)) do
    if chunk[name] then redis.call('HSET', key, unpack(chunk[name])) end
    if is_draft then redis.call('EXPIRE', key, DRAFT_SECS) end
  end
end

-- Whether every earlier chunk is still there: a failover or a long pause can lose some.
function staging.is_whole(graph)
  if not graph.draft then return true end
  return redis.call('HLEN', keys.specs(graph.draft)) + redis.call('HLEN', keys.tasks(graph.draft)) == graph.staged
end

function staging.discard(graph)
  if not graph.draft then return end
  for _, key in pairs(graph_keys(graph.draft)) do redis.call('UNLINK', key) end
end

function staging.keep_definitions(flow, definitions)
  for digest, text in pairs(definitions) do
    redis.call('HSET', keys.flow(flow.id), 'definition:' .. digest, text)
  end
end

-- Makes a staged graph count. `graph` is {chunk, count, promises, dependencies, first_link, last_link}.
function staging.extend(flow, graph)
  staging.write(flow.id, graph.chunk)
  flow.count, flow.promises, flow.dependencies = graph.count, graph.promises, graph.dependencies
  flow.links = graph.last_link
  if graph.first_link <= graph.last_link then
    steps.add(flow, {kind = 'link', from = graph.first_link, to = graph.last_link})
  end
  steps.touch(flow)
end

function staging.replace(flow, graph)
  local drafts = graph.draft and graph_keys(graph.draft)
  for name, key in pairs(graph_keys(flow.id)) do
    redis.call('UNLINK', key)
    if drafts and redis.call('EXISTS', drafts[name]) == 1 then
      redis.call('RENAME', drafts[name], key)
      redis.call('PERSIST', key)
    end
  end
  staging.extend(flow, graph)
end
