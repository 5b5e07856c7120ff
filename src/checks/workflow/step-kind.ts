import * as z from 'zod'
import type { CheckContext } from '../../core/check.js'
import type { Jail } from '../../counting/jail.js'
import { optionMap } from '../../options/schemas.js'
import type { DailyReport } from './daily-report.js'
import type { Entry } from './entry.js'
import type { Translations } from './translations.js'

/** The state that the steps of one workflow share. */
export interface StepContext {
  readonly jail: Jail
  readonly report: DailyReport
  readonly translations: Translations
  readonly banGrowth: { readonly longest: number; readonly growth: number | undefined }
  userExists(name: string, now: number): boolean
}

/** Runs a step. A filter returns whether the entry passes. */
export type Run = (entry: Entry, context: CheckContext) => unknown

export interface StepKind {
  readonly args: z.ZodObject
  /** `chain` is the name of the step's chain, which drops and bans report as their rule. */
  create(args: never, stepContext: StepContext, chain: string): Run
}

export function stepKind<Shape extends z.core.$ZodLooseShape>(
  shape: Shape,
  create: (args: z.output<z.ZodObject<Shape>>, stepContext: StepContext, chain: string) => Run,
  refine: (args: z.ZodObject<Shape>) => z.ZodObject = (args) => args,
): StepKind {
  return { args: refine(optionMap(shape)), create }
}

/** The name of a field. */
export const field = z.string().min(1)

/** Makes an argument optional. As in Pyruse, null means that the argument is not given. */
export function maybe<Value>(schema: z.ZodType<Value>): z.ZodOptional<z.ZodType<Value | undefined>> {
  return z.preprocess((value) => value ?? undefined, schema.optional()).optional()
}
