// Written by `deno task migration` from the SQL files beside it. Do not edit.

/** The schema's history, oldest first. */
export const MIGRATIONS: readonly { tag: string; statements: readonly string[] }[] = [
  {
    "tag": "0000_start",
    "statements": [
      "CREATE TABLE `edgeline_cache_counts` (\n\t`id` integer PRIMARY KEY NOT NULL,\n\t`hits` integer NOT NULL,\n\t`misses` integer NOT NULL,\n\t`generation` integer DEFAULT 0 NOT NULL,\n\t`written` integer DEFAULT 0 NOT NULL\n);",
      "CREATE TABLE `edgeline_cache_entries` (\n\t`key` text PRIMARY KEY NOT NULL,\n\t`kind` text NOT NULL,\n\t`provider` text,\n\t`recipe` text,\n\t`digest` text NOT NULL,\n\t`bytes` integer NOT NULL,\n\t`expires_at` integer,\n\t`used_at` real NOT NULL,\n\t`text` text,\n\t`seal` text\n);",
      "CREATE INDEX `edgeline_cache_entries_recipe` ON `edgeline_cache_entries` (`recipe`) WHERE recipe is not null;",
      "CREATE INDEX `edgeline_cache_entries_digest` ON `edgeline_cache_entries` (`digest`) WHERE text is null;",
      "CREATE TABLE `edgeline_callbacks` (\n\t`run_id` text PRIMARY KEY NOT NULL,\n\t`message_id` text NOT NULL,\n\t`status` text NOT NULL,\n\t`attempts` integer NOT NULL,\n\t`next_at` integer NOT NULL,\n\t`lease_token` text,\n\t`error` text,\n\t`target` text NOT NULL\n);",
      "CREATE INDEX `edgeline_callbacks_due` ON `edgeline_callbacks` (`status`,`next_at`);",
      "CREATE TABLE `edgeline_chunks` (\n\t`digest` text NOT NULL,\n\t`seq` integer NOT NULL,\n\t`bytes` integer NOT NULL,\n\t`text` text NOT NULL,\n\tPRIMARY KEY(`digest`, `seq`)\n);",
      "CREATE TABLE `edgeline_deliveries` (\n\t`id` text PRIMARY KEY NOT NULL,\n\t`trigger` text NOT NULL,\n\t`sender_id` text,\n\t`type` text,\n\t`status` text NOT NULL,\n\t`run_id` text,\n\t`received_at` integer NOT NULL,\n\t`errors` text,\n\t`event` text NOT NULL\n);",
      "CREATE INDEX `edgeline_deliveries_trigger` ON `edgeline_deliveries` (`trigger`,`id`);",
      "CREATE INDEX `edgeline_deliveries_status` ON `edgeline_deliveries` (`trigger`,`status`,`id`);",
      "CREATE UNIQUE INDEX `edgeline_deliveries_sender` ON `edgeline_deliveries` (`trigger`,`sender_id`);",
      "CREATE TABLE `edgeline_pins` (\n\t`owner` text NOT NULL,\n\t`digest` text NOT NULL,\n\tPRIMARY KEY(`owner`, `digest`)\n);",
      "CREATE INDEX `edgeline_pins_digest` ON `edgeline_pins` (`digest`);",
      "CREATE TABLE `edgeline_pipelines` (\n\t`name` text PRIMARY KEY NOT NULL,\n\t`archived_at` integer\n);",
      "CREATE TABLE `edgeline_runs` (\n\t`id` text PRIMARY KEY NOT NULL,\n\t`pipeline` text NOT NULL,\n\t`version` integer NOT NULL,\n\t`status` text NOT NULL,\n\t`trigger` text,\n\t`delivery_id` text,\n\t`sender_id` text,\n\t`replay_of` text,\n\t`idempotency_key` text,\n\t`fingerprint` text,\n\t`attempts` integer NOT NULL,\n\t`strikes` integer NOT NULL,\n\t`lease_token` text,\n\t`lease_until` integer,\n\t`executed` integer NOT NULL,\n\t`cached` integer NOT NULL,\n\t`created_at` integer NOT NULL,\n\t`started_at` integer,\n\t`finished_at` integer,\n\t`error` text,\n\t`options` text NOT NULL,\n\t`params` text NOT NULL,\n\t`result` text\n);",
      "CREATE INDEX `edgeline_runs_pipeline` ON `edgeline_runs` (`pipeline`,`id`);",
      "CREATE INDEX `edgeline_runs_status` ON `edgeline_runs` (`status`,`id`);",
      'CREATE INDEX `edgeline_runs_trigger` ON `edgeline_runs` (`trigger`,`id`) WHERE "trigger" is not null;',
      "CREATE UNIQUE INDEX `edgeline_runs_idempotency` ON `edgeline_runs` (`pipeline`,`idempotency_key`) WHERE idempotency_key is not null;",
      "CREATE TABLE `edgeline_triggers` (\n\t`name` text PRIMARY KEY NOT NULL,\n\t`write_id` text NOT NULL,\n\t`updated_at` integer NOT NULL,\n\t`definition` text NOT NULL\n);",
      "CREATE TABLE `edgeline_versions` (\n\t`name` text NOT NULL,\n\t`version` integer NOT NULL,\n\t`write_id` text NOT NULL,\n\t`digest` text NOT NULL,\n\t`description` text,\n\t`created_at` integer NOT NULL,\n\tPRIMARY KEY(`name`, `version`)\n);",
    ],
  },
  {
    "tag": "0001_cache_packs",
    "statements": [
      "CREATE TABLE `edgeline_cache_packed` (\n\t`id` integer PRIMARY KEY NOT NULL,\n\t`pack` text NOT NULL,\n\t`place` integer NOT NULL\n);",
      "CREATE TABLE `edgeline_cache_recipes` (\n\t`recipe` text PRIMARY KEY NOT NULL\n);",
      "INSERT INTO `edgeline_cache_recipes` SELECT DISTINCT `recipe` FROM `edgeline_cache_entries` WHERE `recipe` IS NOT NULL;",
      "DROP INDEX `edgeline_cache_entries_recipe`;",
      "ALTER TABLE `edgeline_cache_counts` ADD `measured` integer DEFAULT 0 NOT NULL;",
      "UPDATE `edgeline_cache_counts` SET `measured` = (SELECT total(512 + `bytes`) FROM `edgeline_cache_entries`);",
    ],
  },
  {
    "tag": "0002_cache_expiry",
    "statements": [
      "CREATE INDEX `edgeline_cache_entries_expiry` ON `edgeline_cache_entries` (`expires_at`) WHERE expires_at is not null;",
    ],
  },
];
