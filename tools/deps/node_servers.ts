export { default as express } from "express";
export { default as fastify } from "fastify";
export { createAdaptorServer } from "@hono/node-server";
