-- Gives the slot described by `claim` a lease on the next work of its routes, if the limits allow any.
-- flags: allow-oom
-- include: claims, steps

return steps.commit({work = claims.take(args.claim)})
