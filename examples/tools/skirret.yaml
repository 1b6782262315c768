# From this directory, with SHOP_KEY_ID and SHOP_SECRET set and a bucket of your own in job.json:
#   skirret run job.json
tools:
  - file: merge.tool.yaml
credentials:
  - name: shop-keys
    access_key_id: { env: SHOP_KEY_ID }
    secret_access_key: { env: SHOP_SECRET }
    # endpoint_url: http://localhost:9000    # for a store other than Amazon's
